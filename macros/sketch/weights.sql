{# The rows of a sketch, added up for each key. #}

{# A value's place in a dyadic universe: itself, or the nearest step between the bounds. #}
{% macro _place(value) -%}
case when resolution is null then {{ value }} else floor((least(greatest({{ value }}, low), high) - low) / (high - low) * resolution + 0.5) end
{%- endmacro %}

{# The rows with their `reason` for being left out, or 0; a dyadic key as its place; and numeric weights. #}
{% macro _sketch_rows(rows, shape, keys, options, as_double) -%}
{%- set is_dyadic, is_experiment = options.kind in ['dyadic', 'experiment'], options.kind == 'experiment' -%}
select
    {{ qte_sql._leading(keys) }}arm, unit,
    {{ 'coalesce(' ~ qte_sql._replicate('unit') ~ ', 0)' if is_experiment else 0 }} as replicate,
    {{ 'case when ' ~ qte_sql._is_number(as_double.key) ~ ' then ' ~ qte_sql._place(as_double.key) ~ ' end'
        if is_dyadic else 'key' }} as key,
    {{ qte_sql._choose(options.weighted, as_double.weight, qte_sql._double(1)) }} as weight,
    {{ options.weighted }} as has_weights,
    {{ 'case when unit is null then 1 when arm is null then 2 else 0 end' if is_experiment else 0 }} as reason
from {{ rows }}{{ ' cross join ' ~ shape if is_dyadic }}
{%- endmacro %}

{% macro _as_text(keys) %}{% for key in keys %}{{ qte_sql._text(key) }} as {{ key }}, {% endfor %}{% endmacro %}

{# What to group keys by. Those that a collation takes for one have different hashes, so none may stand for another. #}
{% macro _exact_key(options) -%}
key{% if options.kind not in ['dyadic', 'experiment'] -%}
, case when not ({{ qte_sql._is_never_empty('key') }}) then {{ qte_sql._spelling('key') }} end
{%- endif %}
{%- endmacro %}

{# Without weights or arms this is a plain count by key, which takes a third of the time. Under hash version 2, keys are not added up at all. #}
{% macro _net_weights(rows, shape, keys, options) -%}
{%- set is_experiment = options.kind == 'experiment' -%}
{%- set is_whole, labels = qte_sql._is_whole('weight'), 'arm, replicate, reason' if is_experiment else qte_sql._text('null') ~ ' as arm, 0 as replicate, 0 as reason' -%}
{%- set is_raw = options.is_raw -%}
{%- set observed = qte_sql._nested(qte_sql._sketch_rows(rows, shape, keys, options, {'key': qte_sql._value('key'), 'weight': qte_sql._double('weight')})) | indent(4) -%}
select
    {{ qte_sql._as_text(keys + ['arm']) }}replicate, key, cast(weight as bigint) as weight,
    case when reason = 0 and key is null then 3 else reason end as reason
from (
    {%- for chosen, total, are_whole in [
        ['has_weights', 'sum(weight)', 'count(case when ' ~ is_whole ~ ' then 1 end) = count(*)'], ['not has_weights', 'count(*)', 'true']
    ] if options.weighted != ('false' if chosen == 'has_weights' else 'true') and is_raw != 'true' %}
    {{ 'union all ' if not loop.first }}select {{ qte_sql._leading(keys) }}key, {{ labels }}, {{ total }} as weight, {{ are_whole }} as is_whole
    from {{ observed }} as observed
    where {{ chosen }} and not ({{ options.private }}) and not ({{ is_raw }})
    group by {{ qte_sql._leading(keys) }}{{ qte_sql._exact_key(options) }}
        {{- ', arm, replicate, reason' if is_experiment }}
    {%- endfor %}
    {%- if is_raw != 'false' %}
    {{ 'union all ' if is_raw != 'true' }}select {{ qte_sql._leading(keys) }}key, {{ labels }}, weight, {{ is_whole }} as is_whole
    from {{ observed }} as observed
    where not ({{ options.private }}) and {{ is_raw }}
    {%- endif %}
) as netted
cross join {{ shape }}
where {{ qte_sql._ensure('is_whole', ["'a weight must be a whole number, such as 1 to insert or -1 to delete, and not NULL'"]) }}
    {%- if options.kind in ['dyadic', 'experiment'] %}
    and {{ qte_sql._ensure('key is null or (key = floor(key) and key >= 0 and key < power(2, bits))', [
        "'the value '", 'key', "' is outside the universe, the whole numbers from 0 to '", 'cast(power(2, bits) - 1 as bigint)',
        "'; raise bits, or give bounds'"
    ]) | indent(4) }}
    {%- endif %}
{%- endmacro %}
