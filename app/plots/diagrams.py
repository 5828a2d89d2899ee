"""A small sketch of what each coefficient measures."""

_PATCH = (
    "M9 27C5 15 16 6 27 9C35 11 39 4 49 8C61 13 55 24 58 32C61 43 46 47 37 42C27 37 13 42 9 27Z"
)
_LINE = 'fill="none" stroke="currentColor" stroke-width="1.6"'
_DASHED = f'{_LINE} stroke-dasharray="3 2.5"'
_OTHER_PATCH = '<ellipse cx="68" cy="44" rx="6" ry="5" fill="#f08a5d" {}/>'
_MEASURES = {
    "theta1": f'<circle cx="24" cy="24" r="14.5" {_DASHED}/><path d="M24 24L22 9.5" {_LINE}/>',
    "theta2": f'<path d="M24 24L56 40" {_LINE}/><path d="M57 10A36 36 0 0 1 52 47" {_DASHED}/>',
    "theta3": f'<circle cx="24" cy="24" r="22" {_DASHED}/><path d="M24 24L8 39" {_LINE}/>',
    "theta4": f'<path d="M15 24C15 14 28 15 36 17S44 32 34 33S15 34 15 24Z" {_DASHED}/>',
    "theta5": f'<path d="{_PATCH}" {_LINE}/>{_OTHER_PATCH.format(_LINE)}',
    "theta5_connected": f'<path d="{_PATCH}" {_LINE}/>',
    "footprint": f'<path d="{_PATCH}" fill="currentColor" opacity="0.3"/>',
}


def diagram(coefficient: str) -> str:
    """SVG of an extreme area and a site; a plug-in's coefficient gets no measure drawn on it."""
    return (
        '<svg viewBox="0 0 76 52" width="70" height="48" role="img" '
        'aria-label="An extreme area around a site, and what is measured">'
        f'<path d="{_PATCH}" fill="#f08a5d"/>{_OTHER_PATCH.format("")}'
        f"{_MEASURES.get(coefficient, '')}"
        '<circle cx="24" cy="24" r="2.8" fill="currentColor"/></svg>'
    )
