"""Text that decodes as GBK without error, but may have been written in another code page.

A file does not say its code page, and Cyrillic, Japanese and Korean ones use the same bytes as GBK.
What tells them apart is whether the bytes make words in the other language.
"""

import re
from dataclasses import dataclass

_CYRILLIC_WORD = "[\u0410-\u042f\u0401]?[\u0430-\u045f]+|[\u0401-\u042f]+"  # Lower case, capitalised, or capitals.
_WORD_WITH_KANA = "[\u4e00-\u9fff]*[\u3041-\u30ff][\u3041-\u30ff\u4e00-\u9fff]*"
_HANGUL_WORD = "[\uac00-\ud7a3]+"
# A word in some 250 of the 2,350 syllables of the code page. Chinese hits one of them once in 15 characters.
_USUAL_HANGUL_WORD = (
    "[가각간감강개거건걷걸검게격결경계고골공과관교구국굴권그근금기김깅나남내너넘네년노농누눕느는능니닝다단달담당대더던덤데"
    "도독동되두드든들등디딩때또뛰라락란람래랭러런레렉력로록롤롱루르른를름리린릴립링마만말맨머먹메면명모목몸무문물미민바박"
    "반발방배밴버번벤벨보복본볼부분브비빠사산상새생서선설성세소속손수숨쉬스습승시식신실심아악안앉압야약양어언업없에여역연"
    "영오온올와외요용우운워원월위유육윗으은을음의이인일임입있자작잠장재저적전점정제조종좌주준줄중즈지진짐차책천철체초최추"
    "축출춤츠치칭카컬케코쿼크클키킹타탁태턴테토통투트티틴파팔페편평포표푸풀프플피필하학한할함합해행허헬현형호화활회후휴흡히]+"
)

# Language, encoding, what a word looks like, and from how many different characters of GBK that is no accident.
_RIVALS = (
    ("Japanese", "euc_jp", _WORD_WITH_KANA, 2),
    ("Korean", "cp949", _USUAL_HANGUL_WORD, 2),
    *(("Cyrillic", encoding, _CYRILLIC_WORD, 4) for encoding in ("cp1251", "koi8_r", "cp866")),
    ("Korean", "cp949", _HANGUL_WORD, None),
    ("Cyrillic", "iso8859_5", _CYRILLIC_WORD, None),
    ("Japanese", "cp932", "[\uff66-\uff9f]+", None),  # Half-width katakana.
    ("Japanese", "euc_jp", "[\u3041-\u30ff\u4e00-\u9fff]+", None),
)
_LAST_COMMON_KANJI_ROW = 0xCF
_LEAST_SHARE_OF_WORDS = 0.75  # Leaves room for a sign or a rare word.


@dataclass(frozen=True)
class Rival:
    """Another reading of the bytes, with one of its words. Unless it is `sure`, Chinese is as likely."""

    language: str
    word: str
    sure: bool

    @property
    def doubt(self) -> str:
        """For a warning about the file."""
        other = f"a {self.language} code page ('{self.word}')"
        return f"is read as GBK, but could be in {other}. If it is, save it as .xlsx or as UTF-8 CSV"


def rival_of_gbk(data: bytes) -> Rival | None:
    """The likeliest other reading of bytes that decode as GBK, if there is one."""
    characters = set("".join(_words(data, "gb18030")))
    rivals = []
    for language, encoding, pattern, sure_from in _RIVALS:
        words = _words(data, encoding)
        fitting = [word for word in words if re.fullmatch(pattern, word) and not _has_rare_kanji(word, encoding)]
        if fitting and len(fitting) >= _LEAST_SHARE_OF_WORDS * len(words):
            rivals.append(Rival(language, fitting[0], sure_from is not None and len(characters) >= sure_from))
    return max(rivals, key=lambda rival: rival.sure, default=None)


def _words(data: bytes, encoding: str) -> list[str]:
    """The different runs of characters beyond ASCII."""
    return list(dict.fromkeys(re.findall(r"[^\0-\x7f]+", data.decode(encoding, "replace"))))


def _has_rare_kanji(word: str, encoding: str) -> bool:
    return encoding == "euc_jp" and max(word.encode(encoding)[::2]) > _LAST_COMMON_KANJI_ROW
