"""The Batchline server. Its interface is the command `batchline-server`, not these modules."""
