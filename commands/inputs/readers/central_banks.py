"""Exchange rates in XML: Danmarks Nationalbank's, the ECB's, and any in SDMX."""

import re
from collections.abc import Iterator
from typing import NamedTuple
from xml.sax import SAXException, SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl, Locator

from commands.inputs.read_options import ReadOptions
from commands.inputs.readers import kinds, limits
from commands.inputs.readers.converting import NO_PRICE
from commands.inputs.readers.documents import Document
from commands.inputs.readers.grids import Batch, Feed, Grid
from commands.inputs.readers.heads import keyed_grid
from commands.inputs.readers.report import Report, Unreadable, Unrecognised, quoted
from commands.inputs.readers.sdmx import XML_ROOTS, xml_observations

# The krone is pegged to the euro, so a hundred euros always cost seven hundred and something.
_HUNDRED_EUROS = re.compile(r"7[0-9]{2}(?:[.,][0-9]+)?")


class _Element(NamedTuple):
    name: str
    attributes: dict[str, str]
    line: int


class _Elements(ContentHandler):
    def __init__(self) -> None:
        super().__init__()
        self.elements: list[_Element] = []
        self._depth = 0
        self._place = Locator()

    def setDocumentLocator(self, locator: Locator) -> None:
        self._place = locator

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        line = self._place.getLineNumber() or 1
        self._depth += 1
        if self._depth > limits.MOST_NESTING:
            raise Unreadable(f"The XML nests deeper than the limit of {limits.MOST_NESTING}", "Check the file.", line)
        attributes = {key.lower(): value.strip() for key, value in attrs.items()}
        self.elements.append(_Element(name.rpartition(":")[2].lower(), attributes, line))

    def endElement(self, name: str) -> None:
        self._depth -= 1


def _parse(text: str) -> list[_Element]:
    from defusedxml import DefusedXmlException, sax

    if max(text.count("<"), text.count("=") // 3) > limits.MOST_XML_TAGS:
        raise Unreadable(f"The XML has more than the limit of {limits.MOST_XML_TAGS:,} tags", "Split it.")
    if "<!ATTLIST" in text:
        raise Unreadable("The XML declares attributes for its tags, which are never filled in", "Download it again.")
    # The text is decoded already, so a declared encoding no longer holds.
    text = re.sub(r"\A(\s*)<\?xml[^>\n]*\?>", r"\1", text)
    handler = _Elements()
    try:
        sax.parseString(text.encode(), handler)
    except DefusedXmlException as error:
        raise Unreadable("The XML declares entities, which are never expanded", "Download it again.") from error
    except (SAXException, LookupError, ValueError) as error:
        line = error.getLineNumber() if isinstance(error, SAXParseException) else None
        reason = error.getMessage() if isinstance(error, SAXException) else error
        raise Unreadable(f"The XML is cut or damaged: {reason}", "Download it again.", line) from error
    return handler.elements


def read_xml(text: str, document: Document, report: Report, options: ReadOptions) -> Grid | Feed:
    if re.match(r"\s*<(?:!doctype html|html|table)", text, re.IGNORECASE):
        raise Unrecognised("This is a web page, not a data file", "Download it again, or save its table as CSV.")
    elements = _parse(text)
    root = elements[0]
    if root.name in XML_ROOTS:
        return keyed_grid(xml_observations(elements), document, report, options)
    if root.name == "exchangerates" and root.attributes.get("refcur", "").upper() == "DKK":
        rows = list(_nationalbank_rows(elements))
    elif root.name == "envelope" and "ecb" in root.attributes.get("xmlns", ""):
        rows = list(_ecb_rows(elements))
    else:
        cause = f"The XML, which starts with {quoted(root.name)}, is of no known kind"
        raise Unreadable(
            cause, "Danmarks Nationalbank's, the ECB's and Norges Bank's exchange rates are read.", root.line
        )
    stated = [row for row in rows if row.rate.lower() not in NO_PRICE]
    if not stated:
        raise Unreadable("The file has no rates", "Download it again.")
    columns = {name: [getattr(row, name) for row in stated] for name in kinds.FX.columns}
    if root.name == "exchangerates":
        # The rates are for 100 units, whatever `refamt` says. An exponent moves the mark exactly.
        columns["rate"] = [rate + "e-2" for rate in columns["rate"]]
    batch = Batch(columns, [row.line for row in stated])
    return Feed(kinds.FX, report, lambda _: iter([batch]), mark="point" if root.name == "envelope" else None)


class _Rate(NamedTuple):
    date: str
    base: str
    quote: str
    rate: str
    line: int


def _nationalbank_rows(elements: list[_Element]) -> Iterator[_Rate]:
    date = ""
    for name, attributes, line in elements:
        if name == "dailyrates":
            date = attributes.get("id", "")
        elif name == "currency":
            code, rate = attributes.get("code", ""), attributes.get("rate", "?")
            if code.upper() == "EUR" and not _HUNDRED_EUROS.fullmatch(rate):
                cause = f"The euro's rate is {quoted(rate)}, so these are not Nationalbanken's rates for 100 units"
                raise Unreadable(cause, "Download the file again, or give date,base,quote,rate as CSV.", line)
            yield _Rate(date, code, "DKK", rate, line)


def _ecb_rows(elements: list[_Element]) -> Iterator[_Rate]:
    date = ""
    for name, attributes, line in elements:
        date = attributes.get("time", date)
        if name == "cube" and "currency" in attributes:
            yield _Rate(date, "EUR", attributes["currency"], attributes.get("rate", "?"), line)
