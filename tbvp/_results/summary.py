"""The short summary that a result, a sweep or a branch shows, as text and as HTML."""

from html import escape


class Summarised:
    """Gives a class its `repr` and its view in Jupyter, from the same few rows."""

    def _summary(self) -> dict[str, str]:
        raise NotImplementedError

    def __repr__(self) -> str:
        return "\n".join(f"{name:>8}: {text}" for name, text in self._summary().items())

    def _repr_html_(self) -> str:
        rows = "".join(
            f'<tr><th>{name}</th><td style="text-align: left">{escape(text)}</td></tr>'
            for name, text in self._summary().items()
        )
        return f"<table><caption>{type(self).__name__}</caption>{rows}</table>"
