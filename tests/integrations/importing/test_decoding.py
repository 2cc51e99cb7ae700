import pytest

from app.domain.decoding import UndecodableError, decode

ROWS = "id,title\n1,Checkout is broken\n2,{}\n"


@pytest.mark.parametrize(
    ("words", "encoding"),
    [
        ("Müller ✅", "utf-8"),
        ("Müller", "utf-8-sig"),
        ("Müller", "utf-16"),
        ("Müller", "utf-16-le"),
        ("Müller", "utf-16-be"),
        ("Müller", "utf-32"),
        ("Café Müller", "cp1252"),
        ("It doesn\u2019t add £5 \u2013 or 5 €", "cp1252"),
        ("Brûléehäus", "cp1252"),
        ("Łukasz Wiśniewski", "cp1250"),
        ("Antonín Dvořák", "cp1250"),
        ("Ödeme sayfas\u0131 çal\u0131şm\u0131yor", "cp1254"),
        ("Корзина сломалась после обновления каталога", "cp1251"),
        ("Иван", "cp1251"),
        ("结账页面无法打开", "gbk"),
        ("決済ができません", "cp932"),
        ("결제 화면이 열리지 않습니다", "cp949"),
    ],
)
def test_text_is_read_as_it_was_written(words, encoding):
    assert decode(ROWS.format(words).encode(encoding)).text == ROWS.format(words)


def test_an_inferred_code_page_comes_with_a_word_to_check_it_by():
    assert decode(ROWS.format("Müller").encode("cp1252")).example == "Müller"
    assert decode(ROWS.format("Müller").encode()).example is None


def test_a_windows_letter_pasted_into_utf8_spoils_nothing():
    assert decode("Иван, Zo".encode() + "ë".encode("cp1252")).text == "Иван, Zoë"


@pytest.mark.parametrize(
    ("words", "encoding"),
    [("결제", "cp949"), ("Η σελίδα πληρωμής δεν ανοίγει μετά την ενημέρωση", "cp1253")],  # noqa: RUF001
)
def test_an_unclear_code_page_must_be_named(words, encoding):
    data = ROWS.format(words).encode(encoding)
    with pytest.raises(UndecodableError, match="Line 3 is not UTF-8"):
        decode(data)
    assert decode(data, encoding).text == ROWS.format(words)


@pytest.mark.parametrize("encoding", ["klingon", "hex", "utf-8"])
def test_a_wrong_encoding_is_named_in_the_error(encoding):
    with pytest.raises(UndecodableError, match=encoding):
        decode(b"Zo\xeb", encoding)
