// For every line and letter that it paints, Bokeh asks the browser whether a CSS variable overrides
// the style, which makes the browser work out all styles again. This page sets no such variables.
Bokeh.require("core/visuals/visual").VisualProperties.prototype._get_css_value = () => ""
