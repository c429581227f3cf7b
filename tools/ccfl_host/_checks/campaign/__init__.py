"""Random benches, each broken in a random way and judged by what the gates and the plant did."""
