"""What was observed: columns, labels, kinds of outcome and their links."""
