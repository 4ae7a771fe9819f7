"""Many small nets, each solved and checked in compiled code."""
