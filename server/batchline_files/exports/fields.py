"""The fields of an order in an export, and the headers that ERPs give them."""

from collections.abc import Mapping
from dataclasses import replace

from batchline.field_errors import did_you_mean
from batchline_files import layout
from batchline_files.cells.values import Typed, since_midnight
from batchline_files.cures import Cure, Sentence
from batchline_files.disk import refusal
from batchline_files.grid import shown
from batchline_files.layout import Column

# Of two headers in one file the earlier wins: Odoo has an ID beside its Reference. So add a header
# at the end of its list, or files that are read today would be read otherwise.
_HEADERS = {
    "id": """
        Order | Reference | No. | Prod. Order No. | Production Order | Work Order | ID | Order No.
        Order Number | Order Num | Process Order | Manufacturing Order | Work Order No.
        Work Order Number | Production Order No. | Fertigungsauftrag | AUFNR
        Référence | Referenz | Referencia | Document Number | Job No. | Job ID | WO | WO Number""",
    "line": "Line No. | Order Line | Line | Position | Prod. Order Line No. | Asm | AssemblySeq",
    "delivery": "Rel | Rel Num | Release No. | Release Number | OrderRelNum | Schedule Line",
    "operation": """
        Opr | OprSeq | Oper | Op | Op No. | Op Seq | Operation | Operation No. | Operation Number
        Operation Seq | Operation Description | Operation (Operations) | Operation/Activity
        Activity | Vorgang | VORNR | Component | Item Code (Required Items) | Arbeitsgang
        Opération | Operación | Operazione | Bewerking""",
    "item": """
        Material Number | Material | Item To Manufacture | Source No. | Product | Item | Item No.
        Production Item | Item Code | Item Number | Part | Part Num | Part Number | Part No.
        product_id | Materialnummer | MATNR | Product No. | Product Code | SKU | Herkunftsnr.
        Artikelnummer | Artikelnr. | Artikel | Produkt | Produit | Article | Producto | Artículo
        Articolo""",
    "quantity": """
        Order quantity (GMEIN) | Order quantity | Quantity To Produce | Qty To Manufacture
        Quantity | Qty | Total order quantity | Target quantity | Target qty | Our Req Qty
        Order Qty | Prod. Qty | Run Qty | product_qty | Operation Quantity | Auftragsmenge
        Gesamtmenge | GAMNG | Planned Quantity | Planned Qty | Total Quantity | Quantity Ordered
        Qty Ordered | Ordered Qty | Produce Qty | Sollmenge | Menge | Quantité à produire | Quantité
        Cantidad a producir | Cantidad | Quantidade | Quantità | Aantal""",
    "unit": """
        Unit of measure (=GMEIN) | Product Unit of Measure | Stock UOM | Unit of Measure Code
        Unit of Measure | UoM | Unit | Base Unit of Measure | Base Unit | BUn | IUM | UM
        product_uom_id | Mengeneinheit | Basismengeneinheit | Einheit | GMEIN | UoM Name
        UoM Code | Einheitencode | Maßeinheit | Unité de mesure | UdM | Unidad de medida
        Unidade de medida | Unità di misura | Eenheid""",
    "delivered": """
        Delivered quantity (GMEIN) | Delivered quantity | Quantity Produced | Manufactured Qty
        Produced Qty | Finished Quantity | Quantity Delivered | Delivered Qty | Qty Delivered
        Produced Quantity | Qty Produced | Manufactured Quantity | Finished Qty | Completed Qty
        Qty Completed | Completed Quantity | Quantity Completed | Gelieferte Menge | WEMNG
        Del. qty | Deliv. qty | Shipped Qty | Qty Shipped | Quantity Shipped | Quantity Built
        Fertig gestellte Menge | Produzierte Menge | Gefertigte Menge | Quantité produite
        Cantidad producida | Quantidade produzida | Quantità prodotta""",
    # On a sales order, a plain "Confirmed quantity" is what was promised, not what was made.
    "confirmed": "Confirmed quantity (GMEIN) | Confirmed yield | Rückgemeldete Gutmenge | IGMNG",
    # Only where the ERP itself closes an order that is short by this much.
    "scrap": "Process Loss Qty | Confirmed scrap | Rückgemeldeter Ausschuss | IASMG",
    "remaining": """
        Remaining Quantity | Remaining Qty | Qty Remaining | Outstanding Quantity | Open Quantity
        Open Qty | Offene Menge | Restmenge | Outstanding Qty | Report remainder as finished""",
    "status": """
        System Status | Status | State | Order Status | Job Status | Systemstatus | STTXT
        Auftragsstatus | État | Statut | Estado | Situación | Situação | Stato""",
    "steps-done": "Steps done",
    "due": """
        Basic finish date | Deadline | Expected Delivery Date | Due Date | Due | Basic fin. date
        Basic finish | Req. By | Req Due Date | Planned Date | date_deadline | Eckendtermin
        GLTRP | Basic fin. | Basic End Date | Ship By | Need By | Required Date | Fälligkeitsdatum
        Liefertermin | Frist | Date limite | Échéance | Fecha límite | Scadenza | Leverdatum""",
    "due-time": "Basic finish time | Due Time | Basic fin. time | GLUZP",
    "fallback-due": "",
    "release": "Basic start date | Release Date | Release",
    "release-time": "Basic start time | Release Time",
    "allow-late": "Allow late",
    "priority": "Priority",
    "margin": "",  # an ERP's Margin is money
    "parent": """
        Parent Order | Parent | Parent Job | Parent Work Order | Parent Order No. | Superior Order
        Übergeordneter Auftrag | MAUFNR""",
    "parent-step": "Parent Step",
}
HEADERS = {
    name: tuple(filter(None, map(str.strip, headers.replace("\n", "|").split("|"))))
    for name, headers in _HEADERS.items()
}
# These number the orders only beside a header that tells the ERP, and then they come first:
# Tryton's Reference is optional and repeats, and beside Epicor's Job, Order is the sales order.
IDS_BESIDE = {
    "Number": ("Planned Date", "Product/Record Name", "product.rec_name"),
    "Job": ("Part", "PartNum", "Part Number"),
    "JobNum": ("Part", "PartNum"),
    "Job Number": ("Part", "Part Number"),
    "name": ("product_id", "production_item"),
    "Auftrag": ("Materialnummer", "Eckendtermin"),
    "Nr.": ("Herkunftsnr.",),
}
KEYS = ("id", "line", "delivery")
NEEDED = ("id", "item", "quantity", "due")
MADE = ("delivered", "confirmed", "scrap", "remaining")
KEPT = ("Customer",)  # passed on as the orders' own fields, unasked
# These may also be a production line, a place on a shelf, or the one assembly of each job.
UNSURE_LINES = ("Line", "Position", "Prod. Order Line No.", "Asm", "AssemblySeq")
# These may also be a count, or a part of the company.
UNSURE_UNITS = ("Units", "ME", "Unité", "Unidad", "Ud.", "Unidade", "Enhet", "J.m.", "单位", "単位")

_OURS = {column.field.replace("_", "-"): column for column in layout.ORDERS.columns}
_TEXT = Column("", "", Typed.text)
_TIME = Column("", "", lambda typed: since_midnight(typed.cell))
_DUE = replace(_OURS["due"], required=False)  # something else may stand in
_COLUMNS = _OURS | {
    **dict.fromkeys(("line", "delivery", "unit", "status", "parent"), _TEXT),
    **dict.fromkeys(MADE, Column("", "", Typed.amount, least=0)),
    "remaining": Column("", "", Typed.amount),  # below 0 once too many are made
    "operation": Column("", "", Typed.remark),
    "quantity": replace(_OURS["quantity"], least=0),
    "steps-done": Column("", "", Typed.whole, least=0),
    "parent-step": Column("", "", Typed.step),
    "due": _DUE,
    "due-time": _TIME,
    "fallback-due": _DUE,
    "release-time": _TIME,
}


def columns_for(chosen: Mapping[str, str]) -> dict[str, Column]:
    """By field, its column under the header that the user chose, or else the known ones."""
    for name in chosen.keys() - HEADERS.keys():
        hint = did_you_mean(name, HEADERS) or f"; it has {', '.join(HEADERS)}"
        problem = f"an order has no field {shown(name)}{hint}"
        raise refusal(Sentence(Cure("column")), problem, "UNKNOWN_FIELD")
    columns = {}
    for name, known in HEADERS.items():
        first, *others = [chosen[name]] if name in chosen else known or [""]
        columns[name] = replace(_COLUMNS[name], header=first, aliases=tuple(others))
    return columns
