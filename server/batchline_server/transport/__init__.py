"""gRPC and HTTP: two doors to one gateway."""
