"""What `mse new --model production` copies."""
