"""What `mse new --model data_limited` copies."""
