"""What a table is, found from its data: what a row stands for, and where and when it was taken."""
