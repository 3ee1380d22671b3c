"""Speed, memory and longer studies, each beside a peer in the same run (docs/benchmarks.md)."""
