"""What `mse new --model age` copies."""
