{#
  Exact sums for each segment, arm and bin, after each unit has been cut to at most `most` rows in all.
  With S a unit's kept rows through a bin and N those in its segment, `n`, `squares` and `products`
  accumulate over the bins to the sums of S, S * S and S * N. In `weighed`, a row of a unit that keeps
  K counts 4 most - 3 K, so that a unit adds at most 4 most^2 / 3: a third of what it would unweighed.
  The sums of `top` rows accumulate likewise from the highest bin down; see tail.sql for those and `crowded`.

  A unit with too many rows keeps a systematic sample of its sorted rows. The start depends on its id
  alone, so every row has the same chance, whatever its value. A unit in two arms keeps nothing.
  The rows of `coded` have a `size` if `sized`, and else count once. With `votes`, they have
  a `last_digit`, and the sums are split further by that of one row of each unit: its vote in grain.sql.

  A unit's part must follow from its own rows alone. An engine orders tied rows by chance, and so by what other units
  there are. So rows that tie in the order below must be alike in all that is read of them.
#}
{% macro _bounded_counts(coded, most, segmented, sized, votes) -%}
{%- set size = 'size' if sized else 1 -%}
{%- set total = 'sum(size)' if sized else 'count(*)' -%}
{%- set sort_keys = (['segment_code'] if segmented else []) + ['code'] + (['last_digit'] if votes else []) -%}
{%- set order = 'partition by unit order by ' ~ sort_keys | join(', ') -%}
with placed as (
    select
        segment_code, code, {{ size }} as size,
        {{ qte_sql._first_spelling('unit') }} as unit,
        {{ 'sum(size)' if sized else 'row_number()' }} over ({{ order }}{{ ' rows unbounded preceding' if sized }}) as place,
        {{ total }} over (partition by unit) as unit_rows,
        {%- if segmented %}
        {{ total }} over (partition by unit order by segment_code) as segment_end,
        {{ total }} over (partition by unit, segment_code) as segment_rows,
        {%- endif %}
        {%- if votes %}
        last_digit,
        {%- endif %}
        min(code) over (partition by unit) as first_code,
        max(code) over (partition by unit) as last_code
    from (select *, 65536 * arm_code + bin as code from {{ coded }}) as packed
),
started as (
    select *, {{ qte_sql._sample_start(most) }} as start
    from placed
    where last_code < first_code - first_code % 65536 + 65536
),
sampled as (
    select
        segment_code,
        code,
        {%- if votes %}
        case when place = 1 + first_code % unit_rows then last_digit end as vote,
        {%- endif %}
        least(unit_rows, {{ most }}) as unit_rows,
        {{ qte_sql._sampled('place - size', most) }} as before,
        {{ qte_sql._sampled('place', most) }} as through,
        {{ qte_sql._sampled('segment_end - segment_rows', most) if segmented else 0 }} as opening,
        {{ qte_sql._sampled('segment_end' if segmented else 'unit_rows', most) }} as closing
    from started
),
ranked as (
    select *, least(closing - before, room) as top_from, least(closing - through, room) as top_above
    from (select *, {{ qte_sql._room(most, 'unit_rows', '(closing - opening) / unit_rows' if segmented else 1) }} as room from sampled) as roomed
)
select
    segment_code,
    cast((code - code % 65536) / 65536 as integer) as arm_code,
    code % 65536 as bin,
    {%- if votes %}
    vote,
    count(vote) as votes,
    {%- endif %}
    sum(through - before) as n,
    sum((through - before) * (through + before - 2 * opening)) as squares,
    sum((through - before) * (closing - opening)) as products,
    sum((through - before) * (4 * {{ most }} - 3 * unit_rows)) as weighed,
    sum(top_from - top_above) as top,
    sum(top_from * top_from - top_above * top_above) as top_squares,
    sum((top_from - top_above) * (closing - opening)) as top_products,
    sum(case when closing - through <= room and room < closing - before then floor({{ qte_sql._whole_vote() }} * (closing - opening) / unit_rows) else 0 end) as crowded,
    count(case when before = opening and through > before then 1 end) as units
from ranked
group by segment_code, code{{ ', vote' if votes }}
{%- endmacro %}

{# A collation may give a unit several spellings. The first in the order of bytes stands for them all. #}
{% macro _first_spelling(id) %}min({{ qte_sql._spelling(id) }}) over (partition by unit){% endmacro %}

{# `unit` must be its first spelling. #}
{% macro _sample_start(most) -%}
case when unit_rows > {{ most }} then {{ qte_sql._double(qte_sql._md5_number(qte_sql._text('unit'), 8)) }} / 4294967296 end
{%- endmacro %}

{# How many of a unit's first `place` rows are kept. #}
{% macro _sampled(place, most) -%}
case when start is null then {{ qte_sql._double(place) }} else least({{ most }}, floor(({{ place }}) * {{ most }} / unit_rows + start)) end
{%- endmacro %}
