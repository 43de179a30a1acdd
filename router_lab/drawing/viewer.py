"""Embeds a drawing in a page, with a choice of three sizes that needs no script. It is printed whole."""

from __future__ import annotations

from importlib import resources

from markupsafe import Markup

_SIZES = ("whole", "normal", "large")


def viewer(svg: str) -> Markup:
    """Wraps the SVG from `draw` in HTML. The CSS variable `--viewer-height` sets the preferred height."""
    style = resources.files(__package__).joinpath("viewer.css").read_text("utf-8")
    choices = "".join(
        f'<label><input type="radio" name="size" value="{size}"{" checked" * (size == "normal")}>'
        f"{size.title()}</label>"
        for size in _SIZES
    )
    return Markup(
        f'<div class="viewer"><style>{style}</style><div class="viewport" tabindex="0">{svg}</div>'
        f'<form class="sizes" aria-label="Size of the drawing">{choices}</form></div>'
    )
