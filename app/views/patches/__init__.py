"""Every adjustment of Bokeh and Panel, each with the fault that it works round."""
