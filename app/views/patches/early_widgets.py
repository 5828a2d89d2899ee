"""The browser compiles the widgets' code only once the page's content has come, which is late.

Panel also has a script read all that code first, to resolve imports, and ours has none. So
page.html imports it at once and natively, and leaves out that script and Bokeh's WebGL.
"""

import panel as pn
import panel_material_ui as pmui


def announce() -> None:
    """Give page.html the code's address, which only a private method knows."""
    if document := pn.state.curdoc:
        document.template_variables["widgets_url"] = pmui.Page._render_esm(server=True)
