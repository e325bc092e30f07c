"""R Markdown and Quarto as a plain script with the same line numbers."""

import re

SUFFIXES = (".rmd", ".qmd", ".rmarkdown")

_FENCE = re.compile(r"\s*(`{3,})\s*(.*)")
_R_CHUNK = re.compile(r"\{[rR]([ ,].*)?\}\s*")
_EVAL_IN_HEADER = re.compile(r"\beval\s*=\s*(\w+)")
_EVAL_IN_BODY = re.compile(r"\s*#\|\s*eval\s*[:=]\s*(\w+)")
_EVAL_BY_DEFAULT = re.compile(r"opts_chunk\$set\([^)]*\beval\s*=\s*(\w+)")
_EVAL_IN_FRONT = re.compile(r"^execute:\n(?:[ \t]+.*\n)*?[ \t]+eval:\s*(\w+)", re.M)


def as_script(lines: list[str]) -> list[str]:
    """Keep the R chunks that are evaluated, and turn everything else into comments."""
    script: list[str] = []
    by_default = _last_choice(_EVAL_IN_FRONT.findall("\n".join(lines)), True)
    while len(script) < len(lines):
        line = lines[len(script)]
        fence = _FENCE.fullmatch(line)
        if not fence or "`" in fence[2]:
            script.append(_as_comment(line))
            continue
        body = _chunk_body(lines[len(script) + 1 :], fence[1])
        choices = _EVAL_IN_HEADER.findall(fence[2])
        choices += [found[1] for found in map(_EVAL_IN_BODY.match, body) if found]
        if _R_CHUNK.fullmatch(fence[2]) and _last_choice(choices, by_default):
            script += ["", *("" if "#|" in x.lstrip()[:2] else x for x in body), ""]
            choices = _EVAL_BY_DEFAULT.findall("\n".join(body))
            by_default = _last_choice(choices, by_default)
        else:
            script += ["", *map(_as_comment, body), ""]
    return script[: len(lines)]


def _chunk_body(rest: list[str], fence: str) -> list[str]:
    for number, line in enumerate(rest):
        if line.strip().startswith(fence) and not line.strip().strip("`"):
            return rest[:number]
    return rest


def _last_choice(words: list[str], otherwise: bool) -> bool:
    if not words:
        return otherwise
    return words[-1] not in ("F", "FALSE", "false", "no")


def _as_comment(line: str) -> str:
    return f"# {line}" if line.strip() else ""
