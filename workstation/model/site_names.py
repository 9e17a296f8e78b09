"""The site that a channel's name suggests. It is only ever offered: a unit of mmHg says nothing."""

import re

_PATTERNS = {
    "": (
        r"cvp|ven(ous|a|ö)|vein|ventric|pulmon|cuff|mean|syst|diast|rate"
        r"|\b(lvp?|rvp?|pap?|lap|rap|icp|map|hr)\b"
    ),
    "flow": r"flow|\baof\b|\bq ?ao\b",
    "aortic": r"aort|\bao ?p?\b|\bp ?ao\b|central|\bcbp\b",
    "femoral": r"\b[lrp]?fem|\bfap?\b",
    "radial": r"\b[lrp]?rad",
    "brachial": r"\b[lrp]?brach|\bbap\b",
    "carotid": r"\b[lrp]?caro?t?(id)?\b|carotid",
    "peripheral": r"\b(abp|art|ibp|bp|ap)\b|arter|blood ?press",
}


def suggested_site(name: str) -> str:
    words = re.sub(r"[\W\d_]+", " ", name.lower())
    site = next((site for site, pattern in _PATTERNS.items() if re.search(pattern, words)), "")
    return "" if site == "flow" and re.search("air|resp|fem|carot|renal|coron", words) else site
