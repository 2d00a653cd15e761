"""The public interface that the command line and the service share: requests in, replies out."""
