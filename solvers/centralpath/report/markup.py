"""The page's HTML structure and style. Arguments are escaped, except `cards` and `markup`, which are HTML."""

from collections.abc import Iterable

from centralpath.model.text import escaped

# Forbids the browser to load or run anything, whatever the page contains.
CONTENT_SECURITY_POLICY = "default-src 'none'; style-src 'unsafe-inline'"
STYLE = """
:root { color-scheme: light dark; --page: #f4f5f7; --card: #fff; --ink: #1c2430; --soft: #5d6878;
  --rule: #e2e5ea; --grey: #98a2b0; --blue: #2468c8; --orange: #cf6f08; --green: #17845a; --red: #d1333f; }
@media (prefers-color-scheme: dark) { :root { --page: #11151b; --card: #1a2029; --ink: #e5e9ef;
  --soft: #9ba6b5; --rule: #2d3542; --grey: #667284; --blue: #6aa7f8; --orange: #f2a444; --green: #4cc596;
  --red: #ff6b74; } }
* { box-sizing: border-box; }
body { margin: 0 auto; padding: 24px 20px; max-width: 1080px; background: var(--page); color: var(--ink);
  font: 15px/1.45 system-ui, "Segoe UI", Helvetica, Arial, sans-serif; }
h1 { margin: 0; font-size: 24px; } h2 { margin: 0 0 8px; font-size: 16px; }
h1, h2, p, li { overflow-wrap: anywhere; }
p { margin: 6px 0 0; } .note, header p { color: var(--soft); font-size: 13px; }
main { display: flex; flex-wrap: wrap; gap: 14px; margin-top: 14px; }
section { flex: 1 1 420px; min-width: 0; padding: 16px 18px; background: var(--card); overflow-x: auto;
  border: 1px solid var(--rule); border-radius: 10px; break-inside: avoid; }
section.wide { flex-basis: 100%; }
dl { display: flex; flex-wrap: wrap; gap: 8px 20px; margin: 0; }
dt { color: var(--soft); font-size: 13px; } dd { margin: 0; font-size: 17px; font-weight: 600; }
table { border-collapse: collapse; width: 100%; font-size: 13px; font-variant-numeric: tabular-nums; }
th, td { padding: 3px 8px; border-bottom: 1px solid var(--rule); white-space: nowrap; }
th { color: var(--soft); }
section > svg { display: block; width: 100%; margin: auto; }
text { fill: currentColor; font-size: 12px; } .tick { color: var(--soft); }
.label { paint-order: stroke; stroke: var(--card); stroke-width: 4px; stroke-linejoin: round; }
.line { fill: none; stroke: currentColor; stroke-linecap: round; stroke-linejoin: round; }
.dashed { stroke-dasharray: 5 5; } .solid { fill: currentColor; }
.dot { fill: currentColor; stroke: var(--card); } .area { fill: currentColor; fill-opacity: .16; }
.legend { text-align: center; font-size: 13px; } .legend > span { margin: 0 8px; display: inline-block; }
.blue { color: var(--blue); } .orange { color: var(--orange); } .green { color: var(--green); }
.red { color: var(--red); } .grey { color: var(--grey); } .rule { color: var(--rule); }
.ink { color: var(--ink); }
"""


def document(title: str, subtitle: str, cards: Iterable[str]) -> str:
    return (
        '<!doctype html>\n<html lang="en"><head><meta charset="utf-8">'
        f'<meta http-equiv="Content-Security-Policy" content="{CONTENT_SECURITY_POLICY}">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f"<title>{escaped(title)} - centralpath</title><style>{STYLE}</style></head>\n<body><header>"
        f"<h1>{escaped(title)}</h1><p>{escaped(subtitle)}</p></header>\n"
        f"<main>{''.join(cards)}</main></body></html>\n"
    )


def card(title: str, *markup: str, wide: bool = False) -> str:
    head = f"<h2>{escaped(title)}</h2>" if title else ""
    return f'<section class="{"wide" if wide else "half"}">{head}{"".join(markup)}</section>\n'


def note(text: str, style: str = "note") -> str:
    return f'<p class="{style}">{escaped(text)}</p>' if text else ""


def legend(*entries: tuple[str, str, str]) -> str:
    """Each entry is a symbol, its colour and its meaning."""
    spans = (f'<span><b class="{color}">{mark}</b> {escaped(text)}</span>' for mark, color, text in entries)
    return f'<p class="legend">{"".join(spans)}</p>'
