{# Order keys. Most sort rightly as they are, but times in text do not, if their offsets or their spellings differ. #}

{#
  Adds to some rows two columns about the order key `key`. For an ISO time, `instant` is digits that sort as the times
  do; for any other key it is NULL. Keys of text can be compared only if they have the same `key_form`.
#}
{% macro _with_instant(rows, columns, key) -%}
{%- set date = '[0-9]{4}-[0-9]{2}-[0-9]{2}' -%}
{%- set clock = '[Tt ][0-9]{2}(:?[0-9]{2}(:?[0-9]{2}([.,][0-9]+)?)?)?' -%}
{%- set offset = ' ?([Zz]|UTC|GMT|(UTC|GMT)?[+-][0-9]{2}(:?[0-9]{2})?)' -%}
{%- set name = '[A-Za-z][A-Za-z0-9/_+-]+' -%}
{#- As in +01:00[Europe/Berlin], or +0100 CET. The offset says all that is needed. -#}
{%- set remark = '([^0-9A-Za-z:]' ~ name ~ '.?)?' -%}
{%- set text, kept = qte_sql._text(key), columns | join(', ') -%}
{%- set is_text = qte_sql._has_pattern(
    'lower(' ~ qte_sql._type_name(key) ~ ')', '^(text|string|varchar|character varying).*$'
) -%}
with formed as (
    select
        {{ kept }},
        case when {{ is_text }} then case
            when {{ qte_sql._has_pattern(text, '^' ~ date ~ clock ~ offset ~ remark ~ '$') }}
                then 'times with an offset'
            when {{ qte_sql._has_pattern(text, '^' ~ date ~ '(' ~ clock ~ ')?$') }} then 'times with no offset'
            when {{ qte_sql._has_pattern(text, '^' ~ date ~ clock ~ ' [A-Z][A-Za-z/_]+$') }} then 'named zones'
            when {{ qte_sql._has_pattern(text, '^' ~ date ~ '.*$') }} then 'other text after a date'
            else 'text of length ' || {{ qte_sql._text('length(' ~ text ~ ')') }}
        end end as key_form
    from {{ rows }}
),
times as (
    select *, case when key_form like 'times%' then {{ text }} end as written from formed
),
split as (
    select *, trim(leading '0123456789:.,' from substr(written, 12)) as after_clock from times
),
digits as (
    select
        *,
        rpad(translate(
            substr(written, 12, greatest(length(written) - 11 - length(after_clock), 0)), ':.,', ''
        ), 18, '0') as clock,
        replace(trim(leading ' UTCGM' from after_clock), ':', '') as zone
    from split
),
numbers as (
    select
        *,
        -- Years start in March, so that a leap day is their last. 400 more keep the count above zero.
        12 * ({{ qte_sql._digits_at('written', 1, 4) }} + 400)
            + {{ qte_sql._digits_at('written', 6) }} - 3 as all_months,
        case
            when {{ qte_sql._has_pattern('zone', '^[+-][0-9]{4}.*$') }}
                then 60 * {{ qte_sql._digits_at('zone', 2) }} + {{ qte_sql._digits_at('zone', 4) }}
            when substr(zone, 1, 1) in ('+', '-') then 60 * {{ qte_sql._digits_at('zone', 2) }}
            else 0
        end * case when zone like '-%' then -1 else 1 end as offset_minutes
    from digits
),
calendar as (
    select
        *,
        365 * floor(all_months / 12) + floor(all_months / 48) - floor(all_months / 1200) + floor(all_months / 4800)
            + floor((153 * (all_months % 12) + 2) / 5) + {{ qte_sql._digits_at('written', 9) }} as all_days,
        60 * {{ qte_sql._digits_at('clock', 1) }} + {{ qte_sql._digits_at('clock', 3) }} - offset_minutes as day_minutes
    from numbers
)
select
    {{ kept }}, key_form,
    case when written is not null then
        lpad({{ qte_sql._text('cast(all_days as bigint) * 1440 + day_minutes') }}, 10, '0') || substr(clock, 5)
    end as instant
from calendar
{%- endmacro %}

{% macro _digits_at(text, first, length=2) -%}
cast(substr({{ text }}, {{ first }}, {{ length }}) as integer)
{%- endmacro %}

{# Whether one order key comes after another. Each is given as its instant and itself. #}
{% macro _is_after(instant, key, other_instant, other_key) -%}
coalesce({{ instant }} > {{ other_instant }}, {{ key }} > {{ other_key }})
{%- endmacro %}

{# A condition on a series, whose keys have the forms from `first_form` to `last_form`. #}
{% macro _ensure_comparable_keys() -%}
{%- set cause -%}
case
    when 'named zones' in (first_form, last_form) then 'is text that names a time zone, which does not sort as times do'
    when first_form like 'text%' and last_form like 'text%'
        then 'is text of different lengths, in which 10 sorts before 9'
    else 'mixes ' || first_form || ' and ' || last_form || ', which have no one order'
end
{%- endset -%}
{{ qte_sql._ensure(
    "first_form is null or (first_form = last_form and first_form <> 'named zones')",
    ["'order_by '", cause, "'; cast it to a number or a time'"]
) }}
{%- endmacro %}
