"""From bytes to text."""

import codecs
import itertools
import re

from simtorch.readers.grid import Source, quoted

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp932", "gbk", "cp949", "cp950"]
# GB 2312's common characters and Korean syllables share these pairs of bytes.
_PAIR = re.compile(rb"[\xb0-\xd7][\xa1-\xfe]")
# Nearly every Korean word has its syllables end in no consonant, or in one of ㄱ, ㄴ, ㄹ, ㅁ, ㅂ and ㅇ.
_PLAIN_FINALS = {0, 1, 4, 8, 16, 17, 21}
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")


def decode(source: Source, data: bytes) -> str:
    """Decode by the setting, a byte-order mark, UTF-8 if it fits, or else a Windows code page, which is noted."""
    setting = source.options.setting("encoding")
    encoding = source.options.encoding or _evident_encoding(data)
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeError as error:
        if encoding:
            row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise source.error(f"this is not valid {encoding}. Set {setting} to the file's encoding.", row) from None
        text = _from_code_page(source, data)
    if _CONTROL.search(text, 0, 2**16):
        raise source.error(f"this is not text, xlsx or .npy. If it is text, set {setting} to its encoding.")
    return text


def _evident_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS.items():
        if data.startswith(mark):
            return encoding
    # Digits and delimiters in UTF-16 have a zero in every other byte.
    even, odd = data[0:4096:2].count(0), data[1:4096:2].count(0)
    if max(even, odd) > max(min(len(data), 4096) // 8, 4 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(source: Source, data: bytes) -> str:
    from charset_normalizer import from_bytes

    setting = source.options.setting("encoding")
    words = (match[0] for match in re.finditer(rb"[^\t\r\n,;]{1,200}", data) if not match[0].isascii())
    sample = list(itertools.islice(words, 500))
    row = data.count(b"\n", 0, data.find(sample[0])) + 1
    as_utf8 = b"".join(sample).decode("utf-8", "replace")
    if 3 * as_utf8.count("\ufffd") <= sum(not character.isascii() for character in as_utf8):
        stray = data.decode("utf-8", "replace").partition("\ufffd")[0].count("\n") + 1
        raise source.error(f"this row is not UTF-8, though others are. Mend it, or set {setting}.", stray)
    # Statistics fail on a few accented letters, which most often are Western. Other scripts come in runs.
    candidates = ["cp1252", "cp1250"]
    if any(re.search(rb"[\x80-\xff]{3}", word) for word in sample):
        guesses = from_bytes(b"\n".join(sample), cp_isolation=_CODE_PAGES)
        candidates = [guess.encoding for guess in guesses] + candidates
    if (east_asian := _chinese_or_korean(b"\n".join(sample))) and east_asian != _family(candidates[0]):
        candidates.insert(0, east_asian)
        source.corrections.append(f"the text is read as {east_asian}")
    for encoding in candidates:
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        source.notes.append(
            f"The file is not UTF-8. Read it as {encoding}, so that row {row} has "
            f"{quoted(sample[0].decode(encoding, 'replace'))}; if that looks wrong, set {setting}."
        )
        return text
    raise source.error(f"this is neither UTF-8 nor a usual code page. Set {setting} to the file's encoding.", row)


def _family(encoding: str) -> str:
    return {"gb2312": "gbk", "gb18030": "gbk", "euc_kr": "cp949"}.get(encoding, encoding)


def _chinese_or_korean(sample: bytes) -> str | None:
    """Tell GBK from Korean, which statistics cannot on a few names. None if the text looks like neither."""
    runs = re.findall(rb"[\x80-\xff]+", sample)
    pairs = [run[i : i + 2] for run in runs for i in range(0, len(run), 2)]
    letters = [pair for pair in pairs if pair[0] not in (0xA1, 0xA3)]  # These start punctuation.
    common = sum(bool(_PAIR.fullmatch(pair)) for pair in letters)
    if any(len(run) % 2 for run in runs) or len(set(letters)) < 2 or common < 0.85 * len(letters):
        return None
    syllables = [ord(pair.decode("cp949", "replace")[0]) - ord("가") for pair in set(letters)]
    hangul = [syllable for syllable in syllables if 0 <= syllable <= ord("힣") - ord("가")]
    plain = sum(syllable % 28 in _PLAIN_FINALS for syllable in hangul)
    return "cp949" if len(hangul) >= 0.95 * len(syllables) and plain >= 0.8 * len(hangul) else "gbk"
