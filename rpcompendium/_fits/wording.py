"""Numbers with their nouns, for messages and summaries."""


def counted(number: float, noun: str, style: str = ",") -> str:
    """Such as "1 row" or "2,000 rows". The noun agrees with the number as `style` prints it."""
    shown = format(number, style)
    if shown == "1":
        return f"1 {noun}"
    return f"{shown} {noun}s"
