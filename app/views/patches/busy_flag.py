"""Material's Page follows Panel's process-wide busy flag.

Every event of any visitor would then walk every open page's models, and the flag would keep closed
pages alive.
"""

import panel_material_ui as pmui
from panel.util import edit_readonly


def ignore(page: pmui.Page) -> None:
    with edit_readonly(page):
        page.busy = False
