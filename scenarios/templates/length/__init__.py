"""What `mse new --model length` copies."""
