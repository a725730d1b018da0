"""The places where a site could go, as a stream: constraints, pools, clusters and features."""
