"""Writing files so that nothing is lost: not an input, not the old file, and not another program's layers."""
