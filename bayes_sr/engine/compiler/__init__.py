"""An optional speed-up: PyMC's gradient as machine code. docs/compiler.md says why it exists."""
