{# A sketch's options, and the size that follows from them. #}

{# The options that are numbers in a sketch's `shape`. A kind of sketch has NULL for those that it does not take. #}
{% macro _shape_options() %}
  {{ return(['depth', 'width', 'gamma', 'beta', 'seed', 'bits', 'resolution', 'replicates', 'hash_version']) }}
{% endmacro %}

{#
  Options as SQL expressions, from the arguments of a dbt macro. `private`, `weighted` and `by_unit` are
  SQL conditions, and so are the `checks` that are left until the query runs. _runtime_sketching makes the same from
  the arguments of a DuckDB macro.
#}
{% macro _sketching(kind, given) %}
  {% do qte_sql._require_ability('sketches') %}
  {% set options = {'kind': kind, 'checks': []} %}
  {% for name in qte_sql._shape_options() %}
    {% set value = given.get(name) %}
    {# A size may be written as 1e6. #}
    {% set is_whole = qte_sql._are_numbers([value], -1e18, 1e18) and value == value | int %}
    {% if value is not none %}{% do qte_sql._check({name: value | int if is_whole else value}) %}{% endif %}
    {% do options.update({name: qte_sql._double('null') if value is none else qte_sql._number(value)}) %}
  {% endfor %}
  {% set bounds, private = given.get('bounds'), given.rho is not none %}
  {% do qte_sql._check({'bounds': bounds, 'neighbours': given.neighbours}) %}
  {% if private %}{% do qte_sql._require_ability('releases') %}{% endif %}
  {% set columns = qte_sql._checked_names('by', given.by) %}
  {% if private and columns | length > 1 %}{% do qte_sql._refuse(qte_sql._one_column_rule()) %}{% endif %}
  {% if not columns and given.segments is not none %}{% do qte_sql._refuse(qte_sql._segments_need_by()) %}{% endif %}
  {% do options.update({
    'low': qte_sql._double('null') if bounds is none else qte_sql._number(bounds[0]),
    'high': qte_sql._double('null') if bounds is none else qte_sql._number(bounds[1]),
    'rho': qte_sql._checked_amount('rho', given.rho) if private else qte_sql._double('null'),
    'most': qte_sql._double('null') if given.max_per_unit is none else qte_sql._checked_max_per_unit(given.max_per_unit),
    'neighbours': qte_sql._label(given.neighbours),
    'private': private | string | lower,
    'is_raw': (given.hash_version == 2) | string | lower,
    'weighted': (given.weight is not none) | string | lower,
    'by_unit': (given.unit is not none) | string | lower,
    'has_labels': (given.segments is not none or given.get('arms') is not none) | string | lower,
    'segments': qte_sql._checked_labels('segments', given.segments) if private and columns else none,
    'arms': qte_sql._checked_labels('arms', given.arms) if private and kind == 'experiment' else none
  }) %}
  {{ return(options) }}
{% endmacro %}

{#
  The factor c in "the error is at most c N / width, except with chance beta / 2". By Markov's inequality
  a row fails with chance 1 / c; the minimum fails if all rows do, and the median if half of them do.
#}
{% macro _error_factor() -%}
case when kind = 'count_min' then power(2 / beta, 1 / {{ qte_sql._double('depth') }}) else power(power(2, depth) / beta, 1 / ceil({{ qte_sql._double('depth') }} / 2)) end
{%- endmacro %}

{# CTEs that end in `shape`, of one row. The user's `rows` give only their types. #}
{% macro _sketch_shape(shape, rows, options) -%}
{%- set is_dyadic, widest = options.kind in ['dyadic', 'experiment'], qte_sql._options().width.most -%}
qte__options as {{ qte_sql._kept() }} (
    select *
    from (
        select
            {%- for name in qte_sql._shape_options()
              + ['low', 'high', 'rho', 'most', 'neighbours', 'weighted', 'by_unit', 'has_labels'] %}
            {{ options[name] }} as {{ name }},
            {%- endfor %}
            {{ qte_sql._label(options.kind) }} as kind
        {%- if options.private not in ['true', 'false'] %}
        from (select 1) left join (select unit, weight from {{ rows }} limit 0) on true
        {%- endif %}
    ) as given
    where {{ 'true' if options.kind == 'dyadic' else qte_sql._ensure_hashable('unit' if is_dyadic else 'key', rows) | indent(8) }}
        {%- for check in options.checks %}
        and {{ check }}
        {%- endfor %}
        {%- for condition, message in [
            ['gamma is null or width is null', 'give gamma or width, not both'],
            ['resolution is null or (low is not null and bits is null)', 'resolution divides the range between bounds, and takes the place of bits'],
            ['rho is not null or (most is null and not has_labels' ~ ('' if options.kind == 'experiment' else ' and not by_unit') ~ ')',
                'the options of a release need rho; without it the sketch would not be private'],
            ['rho is null or most is not null or not (weighted or by_unit)',
                'with a unit or a weight, a private sketch needs max_per_unit: the most weight that a unit, or else a row, may add or remove']
        ] %}
        and {{ qte_sql._ensure(condition, ["'" ~ message ~ "'"]) | indent(8) }}
        {%- endfor %}
),
{{ shape }} as {{ qte_sql._kept() }} (
    select
        kind, cast(depth as integer) as depth, cast(width as bigint) as width, cast(bits as integer) as bits, low, high,
        cast(resolution as bigint) as resolution, cast(coalesce(replicates, 1) as integer) as replicates,
        cast(coalesce(seed, 0) as integer) as seed, cast(coalesce(hash_version, 1) as integer) as hash_version,
        beta, rho, coalesce(most, 1) as most, neighbours, weighted, by_unit
    -- With the outer join a planner expects one row. It would otherwise expect none, of this and of all that is joined to it.
    from {{ qte_sql._one_row() }} left join (
        select * from {{ qte_sql._nested(qte_sql._dyadic_size() if is_dyadic else qte_sql._flat_size()) | indent(8) }} as sized
        where {{ qte_sql._ensure(
            'width <= ' ~ widest, ["'gamma is too small: it needs over " ~ widest ~ " columns'"]
        ) | indent(8) }}
    ) as checked on true
)
{%- endmacro %}

{% macro _unsized() %}kind, low, high, replicates, seed, hash_version, rho, most, neighbours, weighted, by_unit{% endmacro %}

{# The paper's depth. Its width of 1 / gamma leaves out the constant that makes gamma N a bound. #}
{% macro _flat_size() -%}
select {{ qte_sql._unsized() }}, bits, resolution, beta, depth, coalesce(width, ceil({{ qte_sql._error_factor() }} / gamma), 2048) as width
from (
    select
        {{ qte_sql._unsized() }}, bits, resolution, gamma, width,
        coalesce(beta, {{ qte_sql._number(qte_sql._options().beta.fallback) }}) as beta,
        coalesce(depth, ceil(ln(2 / coalesce(beta, {{ qte_sql._number(qte_sql._options().beta.fallback) }})))) as depth
    from qte__options
) as deepened
{%- endmacro %}

{# As many counters as the paper's section 4.1 has. Those that the exact levels do not need go to the others. #}
{% macro _dyadic_size() -%}
{%- set carried = qte_sql._unsized() ~ ', bits, resolution, beta, depth' -%}
with universe as (
    select
        {{ qte_sql._unsized() }}, depth, width, {{ qte_sql._double('null') }} as beta,
        coalesce(gamma, {{ qte_sql._number(qte_sql._options().gamma.fallback) }}) as gamma,
        coalesce(bits, ceil(ln(resolution + 0.5) / ln(2)), case when low is null then 32 else 16 end) as bits,
        case when low is not null then coalesce(resolution, power(2, coalesce(bits, 16)) - 1) end as resolution
    from qte__options
),
papers as (
    select *, bits * ceil(log_ratio) * ceil(sqrt(bits * ln(2) * log_ratio) / gamma) as counters
    from (select *, greatest(ln(bits * ln(2) / gamma), 1) as log_ratio from universe) as logged
),
splits as (
    select
        {{ qte_sql._unsized() }}, bits, resolution, beta, width, counters, coalesce(depth, ceil(log_ratio)) as depth, exact_levels
    from ({{ qte_sql._with_integers('papers', 0, 'cast(bits as integer) - 1', 'exact_levels') }}) as tried
)
select
    {{ carried }},
    coalesce(max(width), greatest(max(floor((counters - power(2, exact_levels + 1) + 1) / (bits - exact_levels) / depth)), 1)) as width
from splits
group by {{ carried }}
{%- endmacro %}
