#!/usr/bin/env bash
# perl.sh PROGRAM TREE: writes its Config.pm, then runs those of its own tests of the language that
# need no extension module.
set -euo pipefail
perl=$1 tree=$2
export PERL_HASH_SEED=1

cp -r "$tree"/{t,lib,configpm,config.sh,config_h.SH,myconfig.SH,patchlevel.h} .
mkdir Porting && cp "$tree/Porting/Glossary" Porting
"$perl" -Ilib configpm
echo "\$Config::Git_Data = '';1" >lib/Config_git.pl

cd t
ln -s "$perl" perl
tests=(
  base/*.t cmd/*.t opbasic/{arith,concat,qq}.t
  comp/{bproto,decl,fold,form_scope,hints,opsubs,our,package,parser,proto,redef,require,uproto}.t
  comp/use.t mro/{isa_aliases,method_caching}.t
  io/{data,defout,paragraph_mode,print,read,say,tell,utf8}.t
  re/{overload,pos,qr,reg_eval_scope,rxcode,subst}.t
  op/{aassign,args,array,auto,bless,bop,caller,chop,context,current_sub}.t
  op/{decl-refs,defer,delete,die,each,each_array,eval,flip,for,for-many,gmagic,goto,grep,gv}.t
  op/{hash,hashassign,inc,index,join,kvhslice,length,lexsub,local,loopctl,lvref}.t
  op/{multideref,my,oct,pos,postfixderef,push,ref,repeat,reset,reverse,smartmatch}.t
  op/{sort,splice,split,sprintf,state,sub_lval,substr,switch,tie_fetch_count,tiearray}.t
  op/{try,undef,utfhash,vec,ver,warn,write}.t
)
# A test that runs to its end exits with 0, whatever it finds.
for test in "${tests[@]}"; do
  echo "$test"
  ./perl -I../lib "$test" >../output
done
