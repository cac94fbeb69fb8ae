"""Many runs: cutting them into blocks, working through those, and gathering the output."""
