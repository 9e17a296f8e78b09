"""What people call each site, and the site that a channel's name suggests."""

import re

_TITLES = {
    "": "no site",
    "lv": "left ventricle",
    "rv": "right ventricle",
    "pulmonary": "pulmonary artery",
    "ecg": "ECG",
    "peripheral": "peripheral artery",
    "cuff-upper": "upper cuff",
    "cuff-lower": "lower cuff",
}
_PATTERNS = {
    "": r"cuff|mean|syst|diast|rate|vol|d ?p ?dt|\b(lap|icp|map|hr)\b",
    "ecg": r"\be[ck]g",
    "rv": r"\brvp?\b|right ventric",
    "lv": r"\blvp?\b|left ventric",
    "venous": r"cvp|ven(ous|a|ö)|vein|\brap\b",
    "pulmonary": r"pulmon|\bpap?\b",
    "airway": r"airway|\bp ?aw\b|\bawp\b",
    "flow": r"flow|\baof\b|\bq ?ao\b",
    "aortic": r"aort|\bao ?p?\b|\bp ?ao\b|central|\bcbp\b",
    "femoral": r"\b[lrp]?fem|\bfap?\b",
    "radial": r"\b[lrp]?rad",
    "brachial": r"\b[lrp]?brach|\bbap\b",
    "carotid": r"\b[lrp]?caro?t?(id)?\b|carotid",
    "peripheral": r"\b(abp|art|ibp|bp|ap)\b|arter|blood ?press",
}


def site_title(site: str) -> str:
    return _TITLES.get(site, site)


def suggested_site(name: str) -> str:
    """Guess a site, which is only ever offered: a unit of mmHg says nothing."""
    words = re.sub(r"[\W\d_]+", " ", name.lower())
    site = next((site for site, pattern in _PATTERNS.items() if re.search(pattern, words)), "")
    is_other_flow = "flow" in words and re.search("air|resp|fem|carot|renal|coron|pulm|ven", words)
    return "" if is_other_flow else site
