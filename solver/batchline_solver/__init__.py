"""Planning methods and the rules they obey. Internal: programs use `batchline_client`."""
