"""A command's words as each shell must be given them, so that a user's text stays text."""

import re
import shlex
from collections.abc import Iterable

# PowerShell also takes curled quotation marks for straight ones.
_SINGLE = re.compile("['\u2018-\u201b]")
_SPECIAL = '`$"\u201c\u201d\u201e'
_BARE = re.compile(r"--[a-z-]+|[A-Za-z_][\w.-]*|[1-9]\d*|0(\.\d*[1-9])?", re.ASCII)


def for_bash(word: str) -> str:
    if word.isprintable():
        # zsh would expand a leading equals sign.
        return f"'{word}'" if word[:1] == "=" and shlex.quote(word) == word else shlex.quote(word)
    # A pasted newline or escape could act on the terminal before the shell saw the quotes.
    spelled = (
        letter
        if letter.isprintable() and letter not in "\\'!"
        else "".join(f"\\x{b:02x}" for b in letter.encode())
        for letter in word
    )
    return f"$'{''.join(spelled)}'"


def for_powershell(word: str) -> str:
    if _BARE.fullmatch(word):
        return word
    if word.isprintable():
        return "'{}'".format(_SINGLE.sub(r"\g<0>\g<0>", word))
    spelled = (
        "`" * (letter in _SPECIAL) + letter
        if letter.isprintable()
        else f"$([char]::ConvertFromUtf32({ord(letter)}))"
        for letter in word
    )
    return f'"{"".join(spelled)}"'


def needs_new_powershell(words: Iterable[str]) -> bool:
    """Before 7.3, PowerShell mangles these words as it hands them to a program, however they are quoted."""
    return any('"' in word or (word.endswith("\\") and len(word.split()) > 1) for word in words)
