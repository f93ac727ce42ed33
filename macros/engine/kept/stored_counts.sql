{# For histogram_counts: the sums are read from each unit's arrays with no sort of their entries. #}
{% macro _counts_from_arrays(histograms, keys, count) -%}
with
-- Only a unit with several histograms can be in two arms, or need them merged
repeated_units as {{ qte_sql._kept() }} {{ qte_sql._nested(qte_sql._repeated_units(histograms)) }},
suspects as (
    {{ qte_sql._among(histograms, 'repeated_units') }}
),
-- A unit that is in two arms is left out
mixed_units as {{ qte_sql._kept() }} ({{ qte_sql._mixed_units('suspects') }}),
mixed as (
    {{ qte_sql._among(histograms, 'mixed_units') }}
),
mixed_entries as {{ qte_sql._nested(qte_sql._entries('mixed', keys)) }},
counts as {{ qte_sql._nested(
    qte_sql._bin_counts(histograms, 'repeated_units', keys, except_units='mixed_units', count=count)
) }}
{{ qte_sql._with_mixed('counts', qte_sql._mixed_counts('mixed_entries', keys, 'sum(n)'), keys) }}
{%- endmacro %}

{# A window finds these several times faster than grouping does. #}
{% macro _repeated_units(relation) -%}
select unit
from (
    select unit, row_number() over (partition by unit) as place
    from {{ relation }}
    where unit is not null
) as placed
where place = 2
{%- endmacro %}

{# Whether a histogram has just one row in each of its bins. #}
{% macro _has_no_repeats() -%}
{{ qte_sql._has_whole_counts() }} and {{ qte_sql._total_rows() }} = array_length(bins, 1)
{%- endmacro %}

{# The sums for each arm and bin. Only `repeated_units`, those that may have several histograms, pay for being merged. #}
{% macro _bin_counts(histograms, repeated_units, keys, except_units=none, count=none) -%}
{%- set arm = qte_sql._leading(keys) ~ 'arm' -%}
with single as {{ qte_sql._kept(false) }} (
    {{ qte_sql._among(histograms, repeated_units, negated=true) }}
),
repeated as {{ qte_sql._kept(false) }} (
    {{ qte_sql._among(histograms, repeated_units) }}
),
mergeable as {{ qte_sql._kept() }} (
    {{ qte_sql._among('repeated', except_units, negated=true) if except_units else 'select * from repeated' }}
),
-- A unit with several histograms gets one, so that the pairs across them are counted
merged as {{ qte_sql._nested(qte_sql._merged('mergeable', keys + ['unit', 'arm'], count)) }},
-- Units with one row in each of their bins are the most common, and have the simplest sums. They are worth a second scan, but not a second join.
spread_out as (
    select * from single where {{ qte_sql._has_no_repeats() }}
),
bunched as (
    select * from single where not ({{ qte_sql._has_no_repeats() }})
),
entries as (
    {{ qte_sql._histogram_entries('bunched', keys + ['arm']) | indent(4) }}
    union all
    {{ qte_sql._histogram_entries('merged', keys + ['arm']) | indent(4) }}
),
-- Pairs of rows of one unit: both in this bin, the second in a lower bin, and the second anywhere
partial_counts as (
    select
        {{ arm }},
        bin,
        sum(size) as n,
        count(case when before = 0 then 1 end) as units,
        sum(size * size) as pairs_in_bin,
        sum(size * before) as pairs_below,
        sum(size * total) as pairs_all
    from (select *, {{ qte_sql._double('through - before') }} as size from entries) as sized
    group by {{ arm }}, bin
    union all
    select {{ arm }}, bin, count(*), count(case when through = 1 then 1 end), count(*), sum(through) - count(*), sum(total)
    from {{ qte_sql._nested(qte_sql._histogram_entries('spread_out', keys + ['arm'])) | indent(4) }} as spread_entries
    group by {{ arm }}, bin
)
select {{ arm }}, bin, {{ qte_sql._summed_counts() | indent(4) }}
from partial_counts
group by {{ arm }}, bin
{%- endmacro %}

{% macro _summed_counts(weight='') -%}
{% for name in ['n', 'units', 'pairs_in_bin', 'pairs_below', 'pairs_all'] %}
{{ 'round' if weight }}(sum({{ weight }}{{ qte_sql._double(name) }})) as {{ name }}{{ ',' if not loop.last }}
{%- endfor %}
{%- endmacro %}

{# Counts in the columns of _entry_counts. #}
{% macro _with_mixed(counts, mixed_counts, keys) -%}
select {{ qte_sql._leading(keys) }}arm, bin, n, case when bin >= 0 then units end as units, 0 as visits, pairs_in_bin, pairs_below, pairs_all
from {{ counts }}
union all
select {{ qte_sql._leading(keys) }}arm, {{ qte_sql._tally('mixed_arms') }}, n, units, visits, null, null, null
from {{ qte_sql._nested(mixed_counts) }} as mixed_counts
{%- endmacro %}
