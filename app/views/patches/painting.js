// At each paint, every renderer writes its stylesheet anew, mostly as it was. The browser then works
// out all styles again. Here a stylesheet is written only if it has changed.
{
  const sheets = Bokeh.require("core/dom").InlineStyleSheet.prototype
  const write = sheets._update
  sheets._update = function (css) {
    if (css !== this.css) write.call(this, css)
  }
}
// Glyphs on the overlay level are painted without the layers beneath, but spill over the frame.
Object.defineProperty(
  Bokeh.require("models/renderers/glyph_renderer").GlyphRendererView.prototype,
  "needs_clip",
  { value: true },
)
