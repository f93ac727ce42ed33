{#
  Rows from before the experiment, as in CUPED. At each of a few levels p, a unit's `c` is its earlier rows below their quantile over
  all arms, less p times all of them; it is 0 for a unit with none. A quantile is adjusted by the c of the nearest level.

  Arm statistics gain two columns for each level. In a bin's row, `before_sum` is the sum of c over its rows. One more row for each arm, with no
  rows of its own and `left_out` set to `before`, has the sums of c and c squared over its units.
#}

{% macro _before_levels() %}{{ return([1, 5, 25, 50, 75, 95, 99]) }}{% endmacro %}

{% macro _before_columns() %}
  {% set names = [] %}
  {% for level in qte_sql._before_levels() %}{% do names.extend(['before_sum_p' ~ level, 'before_squares_p' ~ level]) %}{% endfor %}
  {{ return(names) }}
{% endmacro %}

{% macro _exact_takes_no_before() %}earlier rows are compared on bins; leave out exact{% endmacro %}

{% macro _paper_takes_no_before() %}the method paper has no use for earlier rows; leave out one of them{% endmacro %}

{% macro _before_is_source() %}before must be other rows than the source, from before any unit in them was exposed{% endmacro %}

{% macro _with_earlier(observed, before) %}
  {% if before is none %}{{ return(observed) }}{% endif %}
  {% do qte_sql._require_unit(observed.get('unit') == qte_sql._row_id(), 'before') %}
  {# While dbt parses, every ref and source gives the same relation. #}
  {% if execute is not false and before | string == observed.source | string %}
    {% do qte_sql._refuse(qte_sql._before_is_source()) %}
  {% endif %}
  {{ return(dict(observed, before=before)) }}
{% endmacro %}

{#
  The observations, and after them the rows of the earlier `source`, which are `is_before`. Those take the arm of their
  unit, in each of its segments. A unit in two arms has none. One row of each unit fetches them, as its part 1, so that
  the observations are read only once.
#}
{% macro _with_earlier_rows(observations, source, observed) -%}
{%- set keys, has_measure = observed.segments['keys'], observed.measure is not none -%}
with earlier as (
    select unit, value{{ ', copies' if has_measure }}
    from {{ qte_sql._nested(qte_sql._earlier_rows(source, observed)) | indent(4) }} as earlier_rows
    where {{ qte_sql._is_number('value') }}
),
marked as (
    select
        *,
        unit is not null and arm is not null and not ({{ qte_sql._is_in_several_arms() | indent(8) }})
            and row_number() over ({{ qte_sql._per(['unit'] + keys) }} order by arm nulls last) = 1 as fetches
    from {{ observations }}
),
present as (
    select *, case when part = 1 then unit end as fetched_unit
    from marked cross join {{ qte_sql._integers(0, 1, 'part') }} as parts
    where part = 0 or fetches
)
select {{ qte_sql._spread('earlier') }}
    {{ qte_sql._leading(keys) }}part = 1 as is_before, present.unit, arm, arm as given_arm,
    {%- if has_measure %}
    coalesce(earlier.copies, present.copies) as copies,
    case when part = 0 then tally end as tally,
    {%- endif %}
    coalesce(earlier.value, present.value) as value
from present left join earlier on earlier.unit = fetched_unit
where part = 0 or earlier.unit is not null
{%- endmacro %}

{% macro _earlier_rows(source, observed) -%}
{{ qte_sql._observation_rows(dict(observed, arm=qte_sql._label('all'), segments=qte_sql._segments(none)), source) }}
{%- endmacro %}

{# One row, or an error if the earlier `source` holds all the first `observations`, and too many values for chance. #}
{% macro _ensure_no_copy(source, observations, observed) -%}
select count(*) as checked
from (select unit, value from {{ observations }} where {{ qte_sql._is_usable() }} limit 1000) as first_rows
left join {{ qte_sql._nested(qte_sql._earlier_rows(source, observed)) }} as earlier
    on earlier.unit = first_rows.unit and earlier.value = first_rows.value
having {{ qte_sql._ensure('count(distinct first_rows.value) < 100 or count(earlier.unit) < count(*)', [
    qte_sql._string(qte_sql._before_is_source()), "'; it holds rows of the source itself'"
]) }}
{%- endmacro %}

{# The histograms of the earlier rows, for a script or an A/A test. #}
{% macro _earlier_histograms_query(observed, bins) -%}
with qte__earlier_given as {{ qte_sql._kept(false) }} (select * from {{ observed.before }}),
qte__present as {{ qte_sql._observations(observed) }},
-- The earlier rows must not be a copy of the source
checks as {{ qte_sql._nested(qte_sql._ensure_no_copy('qte__earlier_given', 'qte__present', observed)) }},
-- Each earlier row takes the arm and the segments of its unit
qte__earlier_to_count as {{ qte_sql._kept(false) }} (
    select both_periods.*
    from {{ qte_sql._nested(qte_sql._with_earlier_rows('qte__present', 'qte__earlier_given', observed)) | indent(4) }}
        as both_periods
    cross join checks
    where is_before
),
{{ qte_sql._counted_histograms('qte__earlier_to_count', observed, bins) }}
{%- endmacro %}

{# The stored entries of both periods. The `earlier` histograms must have the units' arms, and be on the same bins. #}
{% macro _with_earlier_histograms(histograms, earlier, segments) -%}
{%- set kinds = 'select distinct fingerprint, arm from ' -%}
with present as ({{ kinds }}{{ histograms }}),
past as ({{ kinds }}{{ earlier }} where unit is not null),
checks as (
    select count(*) as checked
    from past left join present on present.arm = past.arm
    having {{ qte_sql._ensure('count(*) = count(present.arm)', [
        "'the earlier histograms must have each unit in the arm that it has in the experiment'"
    ]) | indent(4) }}
        and {{ qte_sql._ensure('count(case when present.fingerprint <> past.fingerprint then 1 end) = 0', [
            "'the earlier histograms were built on other bins or buckets: '", 'max(past.fingerprint)', "', not '",
            'max(present.fingerprint)'
        ]) | indent(8) }}
),
in_two_arms as ({{ qte_sql._mixed_units(histograms) }}),
usable as {{ qte_sql._kept(false) }} ({{ qte_sql._among(earlier, 'in_two_arms', negated=true) }})
select both_periods.*
from (
    select *, false as is_before
    from {{ qte_sql._nested(qte_sql._stored_entries(histograms, segments)) | indent(4) }} as entries
    union all
    select *, true from {{ qte_sql._nested(qte_sql._stored_entries('usable', segments)) | indent(4) }} as entries
) as both_periods
cross join checks
{%- endmacro %}

{# For each segment and bin of the `earlier` entries, what one row there adds to its unit's c at each level. #}
{% macro _earlier_scores(earlier, keys) -%}
{%- set segment = qte_sql._leading(keys) -%}
with sizes as (
    select {{ segment }}bin, {{ qte_sql._double('sum(n)') }} as size from {{ earlier }} group by {{ segment }}bin
),
pooled as (
    select
        *,
        (sum(size) over ({{ qte_sql._per(keys) }} order by bin rows unbounded preceding)) - size as rows_before,
        sum(size) over ({{ qte_sql._per(keys) }}) as all_rows
    from sizes
    where bin >= 0
)
select
    {{ segment }}bin as scored_bin
    {%- for level in qte_sql._before_levels() %},
    {{ qte_sql._in_unit_interval('(all_rows * ' ~ level ~ ' / 100 - rows_before) / size') }}
        - {{ qte_sql._double(level) }} / 100 as score_{{ level }}
    {%- endfor %}
from pooled
{%- endmacro %}

{#
  The `entries` of both periods, as _entry_counts takes them if it `is_adjusted`. An earlier entry adds no rows, lies in
  the negative bin for `before`, and has its part of the unit's c at each level.
#}
{% macro _with_covariates(entries, keys, with_edges=false, is_stratified=false) -%}
with earlier as (select * from {{ entries }} where is_before),
scores as {{ qte_sql._nested(qte_sql._earlier_scores('earlier', keys)) }}
select
    {{ qte_sql._leading(keys, 'entries') }}arm, unit{{ ', lower_edge, upper_edge, clipped' if with_edges }},
    case when is_before then {{ qte_sql._tally('before') }} else bin end as bin
    {%- for name in ['n'] + (['given'] if is_stratified else []) %},
    case when is_before then 0 else entries.{{ name }} end as {{ name }}
    {%- endfor %}
    {%- for level in qte_sql._before_levels() %},
    entries.n * score_{{ level }} as c_{{ level }}
    {%- endfor %}
from (
    select *, case when is_before then bin end as earlier_bin from {{ entries }} where bin >= 0 or not is_before
) as entries
left join scores on scored_bin = earlier_bin{{ qte_sql._and_same(keys, 'scores', 'entries') }}
{%- endmacro %}

{#
  Aggregates for _entry_counts: the columns of _before_columns. A unit has its c in its first entry, and the same
  number as `unit_c` in every entry.
#}
{% macro _before_totals() -%}
{% for level in qte_sql._before_levels() -%}
sum(case when c_{{ level }} is null then size else 1 end * unit_c_{{ level }}) as before_sum_p{{ level }},
sum(c_{{ level }} * unit_c_{{ level }}) as before_squares_p{{ level }}{{ ',\n' if not loop.last }}
{%- endfor %}
{%- endmacro %}

{# The column of the level nearest to `quantile`, in log-odds. #}
{% macro _at_nearest_level(name) -%}
case {% for border in qte_sql._before_borders() %}when quantile < {{ border }} then {{ name }}_p{{ qte_sql._before_levels()[loop.index0] }} {% endfor %}else {{ name }}_p99 end
{%- endmacro %}

{% macro _before_borders() %}{{ return([0.0225, 0.117, 0.366, 0.634, 0.883, 0.9775]) }}{% endmacro %}
