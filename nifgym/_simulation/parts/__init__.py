"""What each part does in a step, with its kernels. `_settings/` declares the parts, and lists them."""
