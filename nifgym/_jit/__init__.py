"""The compiler's plumbing: how kernels are declared and cached, and the arithmetic that they build on."""
