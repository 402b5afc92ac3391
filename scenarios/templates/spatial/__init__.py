"""What `mse new --model spatial` copies."""
