{# Text as people type it, turned into labels and numbers. qte_sql/_sources decides which of these apply. #}

{# NULL for one of the `missing` words. Trimming costs many times more than looking at the ends. #}
{% macro _trimmed(text, missing=['']) -%}
{%- set words, blanks = [], [32, 9, 10, 13, 160, 65279] -%}
{%- for word in missing %}{% do words.append(qte_sql._string(word)) %}{% endfor -%}
{%- set trimmed = 'trim(' ~ text ~ ', chr(' ~ blanks | join(') || chr(') ~ '))' -%}
case
    when unicode({{ text }}) in ({{ blanks | join(', ') }}){% for blank in blanks %} or suffix({{ text }}, chr({{ blank }})){% endfor %}
        then case when not list_contains([{{ words | join(', ') }}], {{ trimmed }}) then {{ trimmed }} end
    when true{% for word in words %} and {{ text }} <> {{ word }}{% endfor %} then {{ text }}
end
{%- endmacro %}

{#
  The number that text stands for with a decimal point, or with a decimal comma; else NULL. The other mark, spaces
  and apostrophes may group digits, in the Indian way too. With an exponent, a point is decimal in either reading.
#}
{% macro _read_number(text, decimal) -%}
{%- set mark, other = ('[.]', ',') if decimal == 'point' else (',', '.') -%}
{%- set group = '[' ~ other ~ " '’\\x{a0}\\x{2009}\\x{202f}]" -%}
{%- set pattern = '[-+−]?([1-9]\\d{0,2}(' ~ group ~ '\\d{2,3})*' ~ group ~ '\\d{3}|\\d*)(' ~ mark ~ '\\d*)?([eE][-+]?\\d+)?' -%}
case
    when {{ 'true' if decimal == 'point' else 'not contains(' ~ text ~ ", '.') or contains(lower(" ~ text ~ "), 'e')" }}
        then coalesce(try_cast({{ text }} as double), {{ qte_sql._infinity(text) }}, {{ qte_sql._flag(text) }},
            {{ qte_sql._ungrouped(text, pattern, group) }})
    else {{ qte_sql._ungrouped(text, pattern, group) }}
end
{%- endmacro %}

{# The spellings of infinity that a cast does not know. #}
{% macro _infinity(text) -%}
case when regexp_full_match({{ text }}, '(?i)[-+−]?(∞|inf|infinity)')
    then try_cast(replace(replace({{ text }}, '∞', 'inf'), '−', '-') as double) end
{%- endmacro %}

{% macro _flag(text) %}case lower({{ text }}) when 'true' then 1 when 'false' then 0 end{% endmacro %}

{% macro _ends_like_thousands(text) %}{{ text }} like '%.___'{% endmacro %}

{# A writer that groups thousands with points writes none of 0.123, 1.5 and 1234. #}
{% macro _shows_decimal_point(number, has_mark) -%}
isfinite({{ number }}) and {{ number }} <> 0 and (
    abs({{ number }}) not between 1 and 999.999 or not {{ has_mark }} and {{ number }} <> trunc({{ number }})
)
{%- endmacro %}

{% macro _ungrouped(text, pattern, group) -%}
case when regexp_full_match({{ text }}, {{ qte_sql._string(pattern) }})
    then try_cast(translate(regexp_replace({{ text }}, {{ qte_sql._string(group) }}, '', 'g'), ',−', '.-') as double) end
{%- endmacro %}

{#
  The first row of each kind: no number at all, one in just one reading, the same in both, or a different one in each.
  Those that are the same are `small` if they have no thousands to group, and `large` if they leave them ungrouped.
#}
{% macro _number_kinds(table, column) -%}
select
    case
        when point is null and comma is null then 'neither'
        when comma is null then 'point'
        when point is null then 'comma'
        when point = comma and (point = 0 or not isfinite(point)) then 'same'
        when point = comma and abs(point) < 1000 then 'small'
        when point = comma then 'large'
        when contains(text, ',') then 'unclear_comma'
        else 'unclear_point'
    end as kind,
    min(place) as place,
    arg_min(text, place) as text
from (
    select *, {{ qte_sql._read_number('text', 'point') }} as point, {{ qte_sql._read_number('text', 'comma') }} as comma
    from (select rowid + 1 as place, {{ column }} as text from {{ table }} where {{ column }} is not null)
)
group by kind
{%- endmacro %}

{# False for a blank row, and for one that repeats the header, whose cells are given in lower case. #}
{% macro _is_row(fields, header) -%}
{%- set blanks_and_quotes = 'chr(' ~ [32, 9, 10, 13, 160, 65279, 34] | join(') || chr(') ~ ')' -%}
case
    when true
    {%- for field in fields %}
        and lower(trim(coalesce({{ field }}, ''), {{ blanks_and_quotes }})) = {{ qte_sql._string(header[loop.index0]) }}
    {%- endfor %} then false
    else {{ qte_sql._trimmed('concat(' ~ fields | join(', ') ~ ')') }} is not null
end
{%- endmacro %}

{# Fails where a cell has a line break and a whole row's delimiters, so that the file is read by line and judged there. #}
{% macro _with_no_rows_in_cells(rows, fields, delimiter) -%}
(
    from {{ rows }}
    where case when {% for field in fields %}{{ ' or ' if not loop.first }}case when contains({{ field }}, chr(10)) or contains({{ field }}, chr(13))
        then len(string_split({{ field }}, {{ qte_sql._string(delimiter) }})) >= {{ fields | length }} else false end{% endfor %}
        then {{ qte_sql._fail("'qte-sql: a quoted cell seems to hold whole rows; is a quote left open?'") }} else true end
)
{%- endmacro %}

{# A sentinel in a column of single precision has been rounded to that. #}
{% macro _unless_sentinel(column, sentinels) -%}
case when true{% for sentinel in sentinels %}
    and cast({{ column }} as double) <> case when typeof({{ column }}) = 'FLOAT' then cast({{ qte_sql._number(sentinel) }} as float) else {{ qte_sql._number(sentinel) }} end
{%- endfor %} then {{ column }} end
{%- endmacro %}

{% macro _without_sentinels(rows, columns, sentinels) -%}
(
    select * replace ({% for column in columns %}{{ qte_sql._unless_sentinel(column, sentinels) }} as {{ column }}{{ ', ' if not loop.last }}{% endfor %})
    from {{ rows }}
)
{%- endmacro %}

{# pandas writes the label 7 as 7.0 in a column where some label is missing. #}
{% macro _without_point_zero(id) -%}
case when suffix({{ id }}, '.0') then regexp_replace({{ id }}, '^(-?(0|[1-9]\d*))\.0$', '\1') else {{ id }} end
{%- endmacro %}

{# Ids of another type as `type`, where they lose nothing by it. #}
{% macro _with_ids_as(rows, id, type) -%}
{%- set text = 'coalesce(' ~ qte_sql._text(qte_sql._as_integer(id, true)) ~ ', ' ~ qte_sql._text(id) ~ ')' -%}
{%- set cast = 'try_cast(' ~ text ~ ' as ' ~ type ~ ')' -%}
(
    select * replace (case
        when typeof({{ id }}) = {{ qte_sql._string(type) }} then try_cast({{ id }} as {{ type }})
        when {{ qte_sql._without_point_zero(qte_sql._text(cast)) }} = {{ text }} then {{ cast }}
    end as {{ id }})
    from {{ rows }}
)
{%- endmacro %}

{# Ids in the notation of a spreadsheet, or beyond a double's digits, have been rounded into each other. #}
{% macro _is_rounded(id) -%}
contains({{ id }}, '+') and regexp_full_match({{ id }}, '\d[.,]\d+(E\+1[1-4]|[eE]\+(1[5-9]|[2-9]\d))')
{%- endmacro %}

{% macro _is_changed_by_cast(label, type) %}cast(try_cast({{ label }} as {{ type }}) as varchar) is distinct from {{ label }}{% endmacro %}

{# Nobody sees a no-break space, nor whether an accent is a character of its own, as macOS may write it. #}
{% macro _as_seen(label) %}replace(nfc_normalize({{ label }}), chr(160), ' '){% endmacro %}

{% macro _has_unseen_differences(rows, label) -%}
select count(label) > count(distinct {{ qte_sql._as_seen('label') }})
from (select distinct {{ label }} as label from {{ rows }})
{%- endmacro %}

{% macro _shares(table, label) -%}
select {{ label }} as label, count(*) / sum(count(*)) over () as share from {{ table }} group by label order by share desc, label
{%- endmacro %}

{# With an exponent, the point is decimal in either reading. #}
{% macro _number_as_text(number) %}printf('%.16e', {{ number }}){% endmacro %}

{% macro _whole_as_text(number) -%}
coalesce(case when {{ number }} = trunc({{ number }}) then cast(try_cast({{ number }} as hugeint) as varchar) end, cast({{ number }} as varchar))
{%- endmacro %}

{# Each list of keys that some row has at this place. #}
{% macro _json_shapes(objects, pointer) %}select distinct json_keys(json, {{ pointer }}) from {{ objects }}{% endmacro %}

{% macro _json_fields(objects, pointers, fields) -%}
select {% for alias, field in fields.items() %}{{ field }} as {{ alias }}{{ ', ' if not loop.last }}{% endfor %}
from (select *, json_extract_string(json, [{{ pointers | join(', ') }}]) as cells from {{ objects }})
{%- endmacro %}

{#
  A label as the JSON spells it. DuckDB reads a fraction as a double, which would merge 5.1 with 5.10, so the
  number after the key is put in quotes first.
#}
{% macro _json_as_written(cell, pointer, key, json='json') -%}
{%- set number = '("\\Q' ~ key | replace('\\', '\\E\\\\\\Q') ~ '\\E"\\s*:\\s*)(-?\\d[-+.\\deE]*)' -%}
{%- set quoted = 'regexp_replace(' ~ json ~ ', ' ~ qte_sql._string(number) ~ ", '\\1\"\\2\"', 'g')" -%}
case when contains({{ cell }}, '.')
    then coalesce(json_extract_string(try_cast({{ quoted }} as json), {{ pointer }}), {{ cell }})
    else {{ cell }} end
{%- endmacro %}

{% macro _as_json_text(column, is_nested) -%}
cast({{ 'to_json(' ~ column ~ ')' if is_nested else column }} as varchar)
{%- endmacro %}

{# The `passed` columns under their aliases, and as `json` what the column `holder` has, if that is valid JSON. #}
{% macro _json_objects(rows, holder, passed) -%}
(
    select
        {% for alias, column in passed.items() %}{{ column }} as {{ alias }}, {% endfor %}
        try_cast(cast({{ holder }} as varchar) as json) as json
    from {{ rows }}
)
{%- endmacro %}

{% macro _arrow_schemas(files) -%}
select file_name, value from parquet_kv_metadata({{ files }}) where key = 'ARROW:schema'
{%- endmacro %}

{% macro _parquet_schemas(files) -%}
select file_name, cast(list((name, type, converted_type, logical_type, scale, precision, num_children) order by column_id) as varchar)
from parquet_schema({{ files }})
group by file_name
{%- endmacro %}
