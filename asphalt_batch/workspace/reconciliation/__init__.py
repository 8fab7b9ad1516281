"""Which submitted figures count, and when a submission must wait for the compiler's decision."""
