"""An analysis written up as HTML or Markdown."""
