"""Whether a server's refusal is final. One about our account is not: it can be put right."""

import re

_LOGIN_CODES = (530, 534, 535, 538)
# Enhanced status codes: those of RFC 3463 and RFC 7372, and Microsoft 365's own.
_STATUS = re.compile(r"(?<![\d.])5\.\d{1,3}\.\d{1,3}(?!\.?\d)")
_FINAL_STATUS = re.compile(r"5\.1\.([1-46]|10)|5\.2\.3|5\.3\.4|5\.7\.([25-7]|1[27-9]|12\d|13[0-8])")
_ACCOUNT_STATUS = re.compile(r"5\.1\.(7|8|90)|5\.2\.25\d|5\.4\.5|5\.7\.(?![01]$)\d+")
_ACCOUNT_WORDS = re.compile(
    r"send ?as ?denied|send (as|on behalf)|storedrv\.submission|\brelay(ing)?\b|rcpthosts"
    r"|authenticat|\bauth\b|\blog ?in\b|starttls|not verified|verified sender"
    r"|\b(sender|from)( address| domain| verify)?:? (is |was )?"
    r"(not|rejected|denied|refused|blocked|failed)"
    r"|\b(daily|hourly|send|sending|submission|rate)\b[\w ]{0,20}(quota|limit)"
    r"|too many (messages|e?mails)|your account|client host|blocked using"
)
_FINAL_WORDS = re.compile(
    r"\bspam\b|virus|malware|phish|content|attachment|too (large|big)|message ?size"
    r"|message (was )?(rejected|refused)|invalid ?recipient|no such|(user|recipient) unknown"
    r"|unknown (user|recipient)"
)


def is_final(code: int, words: str) -> bool:
    if code < 500 or code in _LOGIN_CODES:
        return False
    status = found[0] if (found := _STATUS.search(words)) else ""
    if _FINAL_STATUS.fullmatch(status):
        return True
    # An address or a host that the server repeats, such as relay@example.org, says nothing.
    words = re.sub(r"\S+@\S+|(?<!\S)(?!storedrv)\S+\.[a-z]{2,}\S*", "", words.lower())
    if "invalidrecipients" in words or "sizeexceeded" in words:  # under storedrv.submission
        return True
    if _ACCOUNT_STATUS.fullmatch(status) or _ACCOUNT_WORDS.search(words):
        return False
    # A refusal by policy that blames neither the mail nor its recipient is taken to be about us.
    return not status.startswith("5.7.") or bool(_FINAL_WORDS.search(words))
