"""Doubles, which Spark rounds and writes otherwise than DuckDB."""

from .values import fresh, once


def half_away(double: str) -> str:
    """C's round(). Spark's own goes through the double's text."""
    return once(lambda x: f"if(abs({x} - rint({x})) = 5E-1, {x} + signum({x}) * 5E-1, rint({x}))", double)


def exactly(whole_double: str) -> str:
    """A whole double as a decimal, 32 bits at a time. Spark's cast goes through the double's text."""

    def part(x: str, shift: int) -> str:
        bits = f"{x} % {2 ** (shift + 32)}D" if shift < 96 else x
        return f"cast(cast({bits} / {2**shift}D AS bigint) AS decimal(38,0)) * {2**shift}BD"

    return once(
        lambda x: f"if(abs({x}) < 9E18, cast(cast({x} AS bigint) AS decimal(38,0)),"
        f" {' + '.join(part(x, shift) for shift in (0, 32, 64, 96))})",
        whole_double,
    )


def _shortest(x: str) -> str:
    """`d.ddde+XX` with the fewest digits that give the double back. Java 17's own text sometimes has more."""
    places, form = fresh("v"), fresh("v")
    tried = f"sequence(if({x} < 2.3E-308, 0, 14), 16)"
    by_java = f"transform({tried}, {places} -> format_string(concat('%.', {places}, 'e'), {x}))"

    # For a large whole number, Java's last digit is not always the nearest.
    def from_digits(digits: str) -> str:
        mantissa = f"concat(left({digits}, 1), '.', substr({digits}, 2))"
        rounded = (f"concat(cast({mantissa} AS decimal(19,{n})), 'e', length({digits}) - 1)" for n in (15, 16))
        return f"array(format_string('%.14e', {x}), {', '.join(rounded)})"

    forms = f"if({x} BETWEEN 1E16 AND 9E37, {once(from_digits, f'cast({exactly(x)} AS string)')}, {by_java})"
    return f"filter({forms}, {form} -> cast({form} AS double) = {x})[0]"


def double_text(sql: str, json: bool = False) -> str:
    least, most, nan, infinity = (-6, 20, "NaN", "Infinity") if json else (-4, 15, "nan", "inf")

    def laid_out(digits: str, power: str) -> str:
        exponent = power if json else f"format_string('%+03d', {power})"
        return (
            f"CASE WHEN {power} < {least} OR {power} > {most}"
            f" THEN concat(left({digits}, 1), if(length({digits}) > 1, '.', ''), substr({digits}, 2), 'e', {exponent})"
            f" WHEN {power} < 0 THEN concat('0.', repeat('0', -1 - {power}), {digits})"
            f" ELSE concat(rpad({digits}, {power} + 1, '0'), '.',"
            f" if(length({digits}) > {power} + 1, substr({digits}, {power} + 2), '0')) END"
        )

    def from_form(form: str) -> str:
        digits = f"trim(TRAILING '0' FROM replace(substring_index({form}, 'e', 1), '.', ''))"
        return once(laid_out, digits, f"cast(substring_index({form}, 'e', -1) AS int)")

    return once(
        lambda x: f"CASE WHEN {x} = 0 OR abs({x}) BETWEEN 1E-3 AND 9E6 THEN cast({x} AS string)"
        f" WHEN isnan({x}) THEN '{nan}' WHEN {x} IS NOT NULL THEN concat(if({x} < 0, '-', ''),"
        f" if(abs({x}) = double('inf'), '{infinity}', {once(from_form, _shortest(f'abs({x})'))})) END",
        sql,
    )
