"""Motion and sensor models, maps and geometry."""
