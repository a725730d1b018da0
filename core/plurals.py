"""Makes a message agree with a count of one, so that each is written once, in the plural."""

from __future__ import annotations

import re

_NOUNS = """
    bands candidates cells classes clusters columns days domains features fields files lines parts
    pixels places plots points polygons predictors repeats reserves rows samples sites stands
    strata tiles trees values weights years
"""
_VERBS = "count get lack lie need read replace rest fit hold fall repeat stand"
_SINGULAR = {
    **{noun: noun[:-1] for noun in _NOUNS.split()},
    **{verb: f"{verb}s" for verb in _VERBS.split()},
    "classes": "class",
    "strata": "stratum",
    "are": "is",
    "do": "does",
    "have": "has",
    "were": "was",
    "they": "it",
    "They": "It",
    "their": "its",
    "them": "it",
}
_NOUN, _VERB = "|".join(_NOUNS.split()), "|".join([*_VERBS.split(), "are", "do", "have", "were"])
_ONE = r"(?<![\w.,/–−-])1"
_KINDS = "new|old|further|measured|planned|primary|existing|invalid|reserve|candidate|square|ranked"
_COUNTED = re.compile(rf"{_ONE} (?:(?:{_KINDS}|standardised) )*({_NOUN})\b")
_SUBJECT = re.compile(rf"(?:Only )?1 (?:of the [\d,]+ )?(?:(?:{_KINDS}) )*(?:{_NOUN})\b")
_FIRST_VERB = re.compile(rf"'[^']*'|\b({_VERB})\b")
_LATER = re.compile(
    rf"\b(?:and|but) (?:{_VERB})\b|\b[Tt]hey (?:{_VERB})\b|\btheir\b|(?<=: )features"
)


def agreeing(text: str) -> str:
    """Turn "1 domains have no plots and are left out" into "1 domain has no plots and is ..."."""
    if not re.search(rf"{_ONE} ", text):
        return text
    sentences, is_single = re.split(r"(?<=\. )(?=[A-Z\d])", text), False
    for number, sentence in enumerate(sentences):
        subject = _SUBJECT.match(sentence)
        if subject:
            verbs = (each for each in _FIRST_VERB.finditer(sentence, subject.end()) if each[1])
            if verb := next(verbs, None):
                sentence = sentence[: verb.start()] + _singular(verb) + sentence[verb.end() :]
        is_single = bool(subject) or (is_single and sentence.startswith("They "))
        sentence = _LATER.sub(_singular, sentence) if is_single else sentence
        sentences[number] = _COUNTED.sub(_singular, sentence)
    return "".join(sentences)


def _singular(match: re.Match[str]) -> str:
    return " ".join(_SINGULAR.get(word, word) for word in match[0].split(" "))
